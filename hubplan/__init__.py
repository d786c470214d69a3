"""Design parcel networks from raw statistics tables."""
