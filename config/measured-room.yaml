# yaml-language-server: $schema=room.schema.json
#
# A duo who stay in their places, in a room that 'room-tool measure' has measured.
# Both sites use this file and the same bank; what differs goes in a site file.

sample_rate: 48000

# Needed only if the far site's loudspeakers do not mirror the microphones, and for the plans.
microphones:
  circle: {count: 24, radius: 2, center: [0, 0, 1.5]}

bank:
  wav: bank/positions.csv    # Columns file, x, y, z; one 24-channel WAV for each position.
  # sofa: hall.sofa          # Or one file, which 'room-tool convert' makes.
  remove_dc: true
  cut_at_noise_floor: true   # Shorter responses cost less CPU.

sources:
  - {name: violin, position: [3, 1, 1.5]}
  - {name: cello, position: [3, -1, 0.8]}

extraction:
  lookahead_ms: 5            # More is more exact, and adds as much latency.

stream:
  total_kbps: 1200           # All that goes to one decoder.
