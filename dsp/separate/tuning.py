"""The separation's fitted constants, which `benchmarks/separation/fit.py` fits again.

A *weight* says what a prior is worth, in observations: one is a band of one slice or frame.
"""

from typing import NamedTuple


class Tuning(NamedTuple):
    # Reverberation
    late_gain: float = 2.0  # a steady source's late power in a hall, per early power
    held_discount: float = 0.9  # of that gain in a band of held notes, which are their own echo
    late_delay_s: float = 0.02  # from early sound to its first late reverberation
    late_weight: float = 1.0  # of that prediction
    dry_decay_s: float = 0.45  # with this T60, half of the late sound still belongs in a stem
    prediction_weight: float = 10.0  # of the belief that there are no echoes to cancel
    most_predictable: float = 0.7  # the share of a band at which half is taken for held notes
    echo_share: float = 0.7  # of the predicted echoes, which go to whoever made them
    # Powers
    spectrum_weight: float = 1.0  # of what the NTF's spectra make of a band
    free_share: float = 0.1  # of a band, which the objects try for whatever their spectra say
    restart_share: float = 0.02  # of the sound, with which a source's spectra may come in
    pause_kept: float = 0.1  # of the activations of a source in a pause, after 10 ms
    taught_pause_kept: float = 0.5  # its response is less often mistaken for a neighbour's
    ambience_weight: float = 10.0
    ambience_pace: float = 0.15  # of the objects' pace: noise and applause change slowly
    coherence_say: float = 0.3  # how far a coherent band is expected to be early, and another not
    cell_focus: float = 0.5  # how far the powers follow the cells that are about to sound
    # Responses
    room_spread: float = 0.03  # the diffuse share of early sound in a room, until it is learnt
    direction_weight: float = 5.0  # of the plane wave, as the early response
    diffuse_weight: float = 5.0  # of the diffuse field, as the late one
    estimate_weight: float = 3.0  # of the audio thread's powers, which had the spectra to go by
    decay_doubt: float = 0.2  # a frame counts half at this share of the one before it
    held_doubt: float = 0.8  # in a hall a held note shows its response once, not in every frame
    memory_weight: float = 3.0  # the most that a response is worth, as learnt among others,
    solo_weight: float = 30.0  # and as learnt while its source alone is heard
    solo_pace: float = 3.0  # how much faster it is learnt then
    firmest_weight: float = 12.0  # the most that any memory counts against the window: players sway
    untaught_weight: float = 0.3  # of both, against what a sound check taught
    company_share: float = 1.0  # how far a low band goes by whom it sounds with
    newcomer_share: float = 0.2  # of the last seconds, which a new object may have made
    neighbour_deg: float = 40.0  # objects this near a new one start afresh with it
    # Spectra
    seed_floor: float = 0.2  # of a frame, which a new spectrum keeps even where it is explained
    prior_weight: float = 1.4  # of past sound, against the block's
