roomwire_tests(page roomwire_files)
add_dependencies(page-tests encoder-node decoder-node)
