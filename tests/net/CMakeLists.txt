roomwire_tests(net roomwire_net)
