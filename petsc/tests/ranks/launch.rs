//! Starting a program on several ranks of this machine.

use std::process::Command;

/// Open MPI's launcher, kept to the loopback interface. It ends a job that hangs.
pub fn mpirun(ranks: usize) -> Command {
    const FLAGS: &str = "--oversubscribe -H localhost:2 --mca oob_tcp_if_include lo --mca pml ob1 \
                         --mca btl self,vader --allow-run-as-root --mca mpi_yield_when_idle 1 \
                         --mca odls_base_sigkill_timeout 0 --timeout 300";
    let mut command = Command::new("mpirun");
    command.args(FLAGS.split_whitespace()).args(["-n", &ranks.to_string()]);
    command
}
