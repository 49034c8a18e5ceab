roomwire_tests(echo roomwire_echo roomwire_field)
add_dependencies(echo-tests room-tool)
