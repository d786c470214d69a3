"""The files of a study of four towns, in which cost trades off against trucks, CO2 and hours."""

PAIRS = {"A,B": 90, "A,C": 210, "A,D": 260, "B,C": 140, "B,D": 230, "C,D": 110}
STUDY = {
    "study": "name: towns\nparameters: {central_hubs: [1, 3], trunk_factor: 0.5, hub_hours: 0.2}",
    "nodes": "node\nA\nB\nC\nD\n",
    "hubs": "node,tier,level,capacity,fixed_cost\n*,small,x,,400\n"
    "A,central,x,,900\nC,central,x,,2000\nD,central,x,,1300\n",
    "demand": "origin,destination,parcels\n" + "".join(f"{p},{km % 70 + 9}\n{p[::-1]},25\n" for p, km in PAIRS.items()),
    "costs": "origin,destination,cost\n" + "".join(f"{pair},{km / 200}\n" for pair, km in PAIRS.items()),
    "distances": "origin,destination,km\n" + "".join(f"{pair},{km}\n" for pair, km in PAIRS.items()),
    "vehicles": "vehicle,commodity,leg,capacity,cost_per_trip,cost_per_km,co2_kg_per_km\n"
    "lorry,*,*,120,90,0.4,0.7\nvan,*,*,40,20,0.1,0.4\n",
}
