"""Work on a long line or a large area, a piece at a time.

A *job* is a command or a call, and has *stages*, such as preparing and migrating. Each stage is
cut into pieces of its own size, which read what the stage before has written.

- ``costs`` says what each kind of stage takes, and ``plan`` chooses its pieces from that.
- ``job`` holds the folder, the progress bar and the limit on memory.
- ``stage`` runs the pieces, here or on Dask, and keeps their results.
- ``parts`` takes a piece out of the data, and ``joining`` puts the results together.

A stage that is small enough is not cut, and runs on the whole data as if none of this were there.
"""
