// What the page reads from /stats and /history.

interface Level {
  peak_db: number;
  rms_db: number;
}

interface Channel extends Level {
  number: number;
  position?: number[];
}

interface Source extends Level {
  name: string;
  moves: boolean;
  muted: boolean;
  x_m: number;
  y_m: number;
  sensor?: { age_s: number | null };
}

interface LinkSample {
  loss: number;
  residual_loss: number;
  jitter_ms: number;
  bitrate_kbps: number;
  buffer_ms?: number | null;
  round_trip_ms: number | null;
}

interface Stream {
  name: string;
  sources: Source[];
  ambience?: Level;
  link: LinkSample & { state: string; decoders?: number; drift_ppm?: number };
  latency_ms: number;
  latency: { stage: string; latency_ms: number }[];
}

interface Strip {
  address: string;
  kind: "room" | "source" | "ambience";
  name: string;
  gain_db: number;
  default_gain_db: number;
  mute: boolean;
  solo: boolean;
  silenced_by: "master" | "room" | "solo" | "sources" | null;
}

interface Group {
  side: "send" | "play";
  room: string;
  strips: Strip[];
}

interface ButtonState {
  on: boolean;
  status: string;
  failed: boolean;
  progress: number | null;
  done: boolean;
}

interface Desk {
  revision: number;
  master_mute: boolean;
  groups: Group[];
  buttons: Record<string, ButtonState>;
  learned: string[];
  guide_closed: boolean;
}

interface Stats {
  node: "encoder" | "decoder" | "duplex";
  version: string;
  uptime_s: number;
  healthy: boolean;
  warnings: { kind: string; message: string; remedy: string; fault: boolean }[];
  audio: {
    device: string;
    sample_rate_hz: number;
    block_frames: number;
    load_median: number;
    load_p99: number;
    load_worst: number;
    dropouts: number;
  };
  channels: Channel[];
  loudspeakers?: Channel[];
  desk?: Desk;
  extraction?: { fit_db: number | null };
  limiter?: { reduction_db: number };
  streams: Stream[];
  recording?: { running: boolean; duration_s: number };
}
