# yaml-language-server: $schema=room.schema.json
#
# The least delay, for a quiet wired network and machines with real-time priority. Give it to both
# nodes:  encoder-node room.yaml --site low-latency.yaml --to HOST:PORT

extraction:
  lookahead_ms: 2            # Less exact than the default 5; 'room-tool report' says by how much.

stream:
  codec: float               # No codec look-ahead, and 1.5 Mb/s for each source.
  frame_ms: 0.625            # 1,600 packets a second.
  redundancy: 0              # The buffer would have to wait for a copy.

network:
  buffer:
    min_ms: 1
    max_ms: 2                # Later packets are concealed. Raise it beyond a local network.
