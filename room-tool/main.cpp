#include "monitor/logging.hpp"
#include "room-tool/verbs/verbs.hpp"

int main(int argc, char** argv) {
  using namespace roomwire;
  const Logging logging({});
  return run_program("room-tool", "Measures, checks and simulates rooms for Roomwire.", argc, argv,
                     [](Command tool) {
                       // In the order in which a new room needs them.
                       add_init_verb(tool);
                       add_learn_verb(tool);
                       add_learned_verb(tool);
                       add_measure_verb(tool);
                       add_info_verb(tool);
                       add_convert_verb(tool);
                       add_report_verb(tool);
                       add_localize_verb(tool);
                       add_speaker_test_verb(tool);
                       add_keygen_verb(tool);
                       add_invite_verb(tool);
                       add_play_track_verb(tool);
                       add_synth_verb(tool);
                       add_simulate_verb(tool);
                       add_extract_verb(tool);
                       add_render_verb(tool);
                       add_transmit_verb(tool);
                       add_cancel_verb(tool);
                       add_converse_verb(tool);
                       add_compare_verb(tool);
                       add_experiment_verb(tool);
                       add_bench_verb(tool);
                       add_schema_verb(tool);
                     });
}
