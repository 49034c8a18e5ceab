# yaml-language-server: $schema=room.schema.json
#
# A site that sends and plays:  duplex-node room.yaml --site duplex-site.yaml

audio:
  input:
    device: MADI             # From 'duplex-node --list-devices'. The loudspeakers are on it too.
  block: 128                 # The device's period.

loudspeakers:
  ring: {count: 8}

network:
  listen: "[::]:9000"        # At the site that calls, 'to: HOST:PORT' in its place.

security:
  key_file: oslo.invite      # From 'room-tool invite'; the same at every site.

echo:
  tail_ms: 400               # About three quarters of the reverberation time.

log:
  file: duplex.log
