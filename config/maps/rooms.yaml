# The floor plan of the `indoor` scenario: four rooms off a corridor, and a workshop. It is 12 m by 8 m.
image: rooms.pgm
mode: trinary
resolution: 0.25
origin: [0.0, 0.0, 0.0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.25
