"""The stages of the long buttons, for their progress bars, in seconds as usual for 100 frames and a plain rig."""

SILHOUETTES = {"extract_cached": 3.0}
ANALYSIS = SILHOUETTES | {"analyze": 0.6}
AUTO_POSE = ANALYSIS | {"fit_cycle": 2.5}
TRACK = ANALYSIS | {"with_travel": 2.0, "track": 10.0, "finish": 0.6, "Writing the action": 0.1}
BAKE = {"blend": 0.3, "finish": 0.8, "Reducing keys": 0.3, "Writing the action": 0.3}
ANIMATE = AUTO_POSE | {"track": 1.5} | BAKE  # footage without a gait is tracked
DEMO = {"write_clip": 2.0, "open_with_background": 0.2} | ANIMATE
