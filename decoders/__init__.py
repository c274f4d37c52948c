r"""The plugins, which run bustrace's models inside logic analysers' own programs.

The package is installed as `bustrace.decoders`. A host loads it through a file from `entry/`.

    sigrok, DSView -> sigrok_host -> ti_buf, ti_buf_pins
                           \-> relay -> (pipes) -> relay_child -> ti_buf, ti_buf_pins
    Saleae Logic 2 -> hla
"""
