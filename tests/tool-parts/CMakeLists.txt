roomwire_tests(tool-parts roomwire_tool)
