#include "config/command_line.hpp"
#include "monitor/logging.hpp"
#include "verb_list.hpp"

int main(int argc, char** argv) {
  const roomwire::Logging logging({});
  return roomwire::run_program("room-tool", "Measures, checks and simulates rooms for Roomwire.",
                               argc, argv, roomwire::add_verbs);
}
