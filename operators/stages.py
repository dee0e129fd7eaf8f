"""The stages of the long buttons, for their progress bars, in typical seconds for a few hundred frames."""

SILHOUETTES = {"extract_cached": 7.0}  # between the part network's time and the tracker's
ANALYSIS = SILHOUETTES | {"analyze": 0.6}
AUTO_POSE = ANALYSIS | {"fit_cycle": 2.5}
TRACK = ANALYSIS | {"with_travel": 2.0, "track": 10.0, "finish": 0.6, "Writing the action": 0.1}
BAKE = {"blend": 0.1, "finish": 0.25, "Reducing keys": 0.1, "Writing the action": 0.1}
ANIMATE = AUTO_POSE | {"track": 0.3} | BAKE  # short, as only footage without a gait is tracked
DEMO = {"write_clip": 2.0, "open_with_background": 0.2} | ANIMATE
