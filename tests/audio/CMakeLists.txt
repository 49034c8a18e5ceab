roomwire_tests(audio roomwire_audio spdlog::spdlog)
