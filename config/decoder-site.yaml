# yaml-language-server: $schema=room.schema.json
#
# What only the listening site knows:  decoder-node room.yaml --site decoder-site.yaml
# SIGHUP reloads the gains, the mutes and the log level.

audio:
  output:
    device: MADI             # A part of a name from 'decoder-node --list-devices'.
  block: 128                 # The device's period.

network:
  listen: "[::]:9000"        # UDP, on every address.
  buffer: {min_ms: 1, max_ms: 200}

security:
  key_file: roomwire.key     # From 'room-tool keygen'; the same at every site.

# Without 'ring', 'layout' or 'positions' there is one loudspeaker for each microphone.
loudspeakers:
  ring: {count: 8}
  gain_db: -6
  trims:
    - {channel: 3, gain_db: -1.5, delay_ms: 0.8}
    - {channel: 6, invert: true}

stats:
  listen: 127.0.0.1:9741     # 0.0.0.0:9741 lets a phone on the same network see the page.

log:
  file: decoder.log
