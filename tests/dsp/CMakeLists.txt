roomwire_tests(dsp roomwire_dsp)
