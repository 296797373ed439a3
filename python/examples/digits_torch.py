"""The task of digits.py, with torch."""

import numpy as np
import torch
from digits import (
    BATCH,
    EPOCHS,
    FONTS,
    INPUT_MAPPINGS,
    LEARNING_RATE,
    PIXELS,
    PROGRAM,
    SUMS,
    TEST_SAMPLES,
    TRAINING_SAMPLES,
    make_samples,
)

import tidelog


def main() -> None:
    torch.manual_seed(1)
    random = np.random.default_rng(1)
    training, unseen = make_samples(TRAINING_SAMPLES, random), make_samples(TEST_SAMPLES, random)
    readers = torch.nn.ModuleDict({name: torch.nn.Linear(PIXELS, 10) for name in FONTS})
    add = tidelog.Module(PROGRAM, k=10, input_mappings=INPUT_MAPPINGS, output_mappings={"sum_of_both": SUMS})
    optimizer = torch.optim.SGD(readers.parameters(), lr=LEARNING_RATE)

    for start in [*range(0, TRAINING_SAMPLES, BATCH)] * EPOCHS:
        batch = slice(start, start + BATCH)
        images = {name: torch.tensor(it[batch]).float() for name, it in training.images.items()}
        sums = add(**{name: readers[name](it).softmax(dim=1) for name, it in images.items()})
        optimizer.zero_grad()
        torch.nn.functional.nll_loss((sums + 1e-9).log(), torch.tensor(training.sums[batch])).backward()
        optimizer.step()

    for name, reader in readers.items():
        read = reader(torch.tensor(unseen.images[name]).float()).argmax(dim=1).numpy()
        print(
            f"{name} digits: {np.mean(read == unseen.digits[name]):.1%} right, of {TEST_SAMPLES} that it has not seen"
        )


if __name__ == "__main__":
    main()
