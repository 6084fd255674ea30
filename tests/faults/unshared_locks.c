// Preloaded, this grants every file lock, so that each process stands for a node that cannot see the others' locks.
int flock(int descriptor, int operation) {
    (void)descriptor, (void)operation;
    return 0;
}
