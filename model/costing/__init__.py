"""What a link, a hub and a layout cost, and how long a parcel takes."""
