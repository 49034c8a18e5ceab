# yaml-language-server: $schema=room.schema.json
#
# A simulated hall in which a singer stands and a flautist walks with a tracker.

microphones:
  circle: {count: 24, radius: 2, center: [10, 8], pattern: cardioid}

bank:
  simulate:
    size: [30, 20]           # Two numbers are a plane, three a box.
    reflection: 0.6
    max_order: 4
    grid: {from: [13.5, 6], to: [14.5, 10], count: [11, 41]}   # Every 10 cm.

sources:
  - {name: voice, position: [13.5, 6]}
  - name: flute
    position: [14, 9]        # Until the first reading comes.
    sensor:
      format: adm-osc        # Or osc, posistagenet, opentrack, csv.
      listen: 127.0.0.1:4001
      id: 1
      scale: [2, 0.5, 0]     # Metres for ADM-OSC's range of -1 to 1: right, forward, up.
      offset: [14, 8]        # Where its origin is in the room.
      latency_ms: 10
