roomwire_tests(echo roomwire_echo)
add_dependencies(echo-tests room-tool)
