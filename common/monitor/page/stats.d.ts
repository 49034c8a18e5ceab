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
  link: LinkSample & { state: string; decoders?: number; drift_ppm?: number };
  latency_ms: number;
  latency: { stage: string; latency_ms: number }[];
}

interface Stats {
  node: "encoder" | "decoder";
  version: string;
  uptime_s: number;
  healthy: boolean;
  warnings: { message: string; remedy: string; fault: boolean }[];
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
  extraction?: { fit_db: number | null };
  limiter?: { reduction_db: number };
  streams: Stream[];
  recording?: { running: boolean; duration_s: number };
}
