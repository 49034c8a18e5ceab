# Stored by release 0.2.1 (2c0cec3), like all in this folder. Never edit or remake these files.
sample_rate: 16000
microphones: {count: 3}
loudspeakers: {layout: stereo}
echo: {tail_ms: 60}
