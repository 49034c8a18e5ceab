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
  sensor?: { age_s: number | null; may_rest: boolean };
}

interface LinkSample {
  loss: number;
  residual_loss: number;
  jitter_ms: number;
  bitrate_kbps: number;
  buffer_ms?: number | null;
  round_trip_ms: number | null;
}

interface FieldSample {
  fit_db: number | null;
  field_snr_db: number | null;
  echo_removed_db: number | null;
}

interface Past {
  streams: LinkSample[][];
  field_minute: FieldSample[];
  field_hour: FieldSample[];
}

interface Site {
  state: string;
  warnings: string[];
}

interface Responses {
  playing_version: number | null;
  playing_preview?: boolean;
}

interface Listener extends Responses {
  state: string;
  refusal: string;
  sources_only: boolean;
  site: Site | null;
}

interface Link extends LinkSample, Responses {
  state: string;
  response_version: number;
  // Of a stream that is sent.
  decoders?: number;
  listeners?: Listener[];
  uses?: { use: string; bitrate_kbps: number }[];
  budget_kbps?: number;
  congested?: boolean;
  ambience_channels?: number;
  microphones_alone?: boolean;
  // Of one that is played.
  site?: Site | null;
  converted_from_hz?: number | null;
}

interface Learning {
  state: string;
  version: number;
  trials: number;
  adopted: number;
  present_fit_db: number | null;
  candidate_fit_db: number | null;
}

interface Echo {
  state: string;
  removed_db: number | null;
  warming_c: number;
  latency_shift_ms: number;
  guard_enabled: boolean;
  guard_reduction_db: number;
  guard_trips: number;
  sound_check?: { passed: boolean; removed_db: number; howl_margin_db: number };
}

interface Stream {
  name: string;
  sources: Source[];
  ambience?: Level;
  link: Link;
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
  run: number;
  master_mute: boolean;
  groups: Group[];
  buttons: Record<string, ButtonState>;
  learned: string[];
  guide_closed: boolean;
  guide_passed: string[];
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
    lost_s: number;
  };
  channels: Channel[];
  loudspeakers?: Channel[];
  desk?: Desk;
  extraction?: { fit_db: number | null };
  field_snr_db?: number | null;
  audible_error_db?: number | null;
  sounds?: string;
  learning?: Learning;
  echo?: Echo;
  limiter?: { reduction_db: number };
  streams: Stream[];
  recording?: { running: boolean; duration_s: number };
}
