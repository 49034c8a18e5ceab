# Stored by release 0.2.1 (2c0cec3), like all in this folder. Never edit or remake these files.
sample_rate: 16000
bank: {wav: bank/positions.csv}
sources:
  - {name: flûte, position: [3.5, 1.2, 1.5]}
  - {name: harp, position: [3.2, 3, 1.5]}
