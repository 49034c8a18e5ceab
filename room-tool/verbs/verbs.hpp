#pragma once

#include "config/command_line.hpp"

namespace roomwire {

// Each declares one verb and its action, and is defined in the file of that name.

void add_init_verb(Command tool);
void add_learn_verb(Command tool);
void add_learned_verb(Command tool);
void add_measure_verb(Command tool);
void add_info_verb(Command tool);
void add_convert_verb(Command tool);
void add_report_verb(Command tool);
void add_localize_verb(Command tool);
void add_speaker_test_verb(Command tool);
void add_keygen_verb(Command tool);
void add_invite_verb(Command tool);
void add_play_track_verb(Command tool);
void add_synth_verb(Command tool);
void add_simulate_verb(Command tool);
void add_extract_verb(Command tool);
void add_render_verb(Command tool);
void add_transmit_verb(Command tool);
void add_cancel_verb(Command tool);
void add_converse_verb(Command tool);
void add_compare_verb(Command tool);
void add_experiment_verb(Command tool);
void add_bench_verb(Command tool);
void add_schema_verb(Command tool);

}  // namespace roomwire
