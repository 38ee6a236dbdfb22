from ehgw.wire.messages import Command


def command(samples=16, bits=32, center=21.3, spread=2.1, slot=882):
    return Command(
        slot=slot,
        channel=2,
        power_w=0.5,
        bits=bits,
        samples=samples,
        sample_interval_s=0.04,
        deadline_s=0.8,
        center=center,
        spread=spread,
    )
