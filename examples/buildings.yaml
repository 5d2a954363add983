# A floor plan in the form that Nav2's map saver writes. Black is a wall, and white is free.
image: buildings.png
resolution: 0.5       # metres a pixel
origin: [0, 0, 0]     # of the lower left corner
negate: 0
occupied_thresh: 0.65
free_thresh: 0.2
