"""SABRE as the paper has it. `algorithm` runs the stages, which know nothing of files or labels.

Stage 1 is `distances`, stage 2 is `bisections`, and stage 3 is `thirds` or
`leave_out`. `comparisons` has the matrices that they pass on, and the rule of stage 3.
`calibration` and `noise_level` choose what the paper takes as given, and `similarities` reads the
input. `adaptive` has the stages with no thresholds, which the default method runs on its summary.
"""
