image: rooms.png
resolution: 0.05
origin: [-1.3, -0.85, 0.0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
