# Stored by release 5996707, like all in this folder. Never edit or remake these files.
sample_rate: 16000
speed_of_sound: 340
microphones:
  circle: {count: 4, radius: 0.5, center: [2, 2, 1.2], first_angle: 45, pattern: cardioid}
bank:
  simulate:
    size: [5, 4, 3]
    reflection: 0.4
    max_order: 1
    line: {from: [3.5, 1.9, 1.5], to: [3.5, 2.1, 1.5], count: 3}
sources:
  - {name: flûte, track: walk.csv, gain_db: -3}
extraction: {lookahead_ms: 5}
motion: {rate_hz: 100}
stream: {codec: float}
loudspeakers:
  layout: stereo
  trims: [{channel: 2, gain_db: -1, delay_ms: 0.5}]
