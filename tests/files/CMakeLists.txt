roomwire_tests(files roomwire_files PkgConfig::sndfile)
