"""Ways to add up the wakes of a farm. They hold no physics, and `choose.py` picks among them."""
