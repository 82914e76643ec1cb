from edaemon_sim.latency import Span, dispatch_times_ms


def test_the_time_to_dispatch_leaves_out_the_wait_for_a_plan():
    answers = [Span(10, 14.5), Span(20, 20.25), Span(30, 31.125)]
    plans = [Span(9, 12), Span(12, 14), Span(30, 31), Span(40, 41)]
    assert dispatch_times_ms(answers, plans) == [500, 250, 125]
