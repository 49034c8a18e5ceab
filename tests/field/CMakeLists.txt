roomwire_tests(field roomwire_field)
