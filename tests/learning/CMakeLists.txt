roomwire_tests(learning roomwire_tool)
add_dependencies(learning-tests room-tool)
