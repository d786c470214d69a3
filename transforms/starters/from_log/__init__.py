"""A first study from a carrier's shipment log, and from its sheet of depots if there is one.

`study.log_study` takes these steps, and writes down every figure that it makes up as an assumption:

1. `sample` finds the header of the log, and `columns` tells its columns by what they hold.
2. `traffic` reads the whole log as a study would, and locates its ends.
3. `depots` reads today's depots, and `grouping` gathers the ends into nodes around them and around the largest towns.
4. `equipment` makes up hubs and trucks that suit the volume, and today's network.
"""
