# yaml-language-server: $schema=room.schema.json
#
# What only the sending site knows:  encoder-node room.yaml --site encoder-site.yaml

audio:
  input:
    device: MADI             # A part of a name from 'encoder-node --list-devices'.
    # channels: [9, 10, 11]  # The device's channel for each microphone, if not 1, 2, 3...
  block: 128                 # The device's period.

network:
  to:
    - far-site.example.org:9000

security:
  key_file: roomwire.key     # From 'room-tool keygen'; the same at every site.

log:
  file: encoder.log
