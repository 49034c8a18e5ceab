roomwire_tests(docs roomwire_monitor)
