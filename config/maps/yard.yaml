# The floor plan of the `gazebo` scenario, as Nav2's map_saver would write it: 12 m by 10 m.
image: yard.pgm
mode: trinary
resolution: 0.5
origin: [0.0, 0.0, 0.0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.25
