// The names of system calls, in order of number. `=N` moves to a number. After a colon comes a letter for
// each argument: d decimal, x hex, s a string, b bytes whose count is the next argument.

const LINUX = `
  io_setup io_destroy io_submit io_cancel io_getevents setxattr lsetxattr fsetxattr getxattr lgetxattr fgetxattr
  listxattr llistxattr flistxattr removexattr lremovexattr fremovexattr getcwd:xd lookup_dcookie eventfd2:dx
  epoll_create1:x epoll_ctl:dddx epoll_pwait:dxdd dup:d dup3:ddx fcntl:ddx inotify_init1:x inotify_add_watch:dsx
  inotify_rm_watch:dd ioctl:dxx ioprio_set ioprio_get flock:dd mknodat:dsxx mkdirat:dsx unlinkat:dsx symlinkat:sds
  linkat:dsdsx
  =39 umount2:sx mount:sssx pivot_root:ss nfsservctl statfs:sx fstatfs:dx truncate:sd ftruncate:dd fallocate:dxdd
  faccessat:dsx chdir:s fchdir:d chroot:s fchmod:dx fchmodat:dsx fchownat:dsddx fchown:ddd openat:dsx close:d
  vhangup: pipe2:xx quotactl getdents64:dxd lseek:ddd read:dxd write:dbd readv:dxd writev:dxd pread64:dxdd
  pwrite64:dbdd preadv:dxdd pwritev:dxdd sendfile:ddxd pselect6:dxxxx ppoll:xdxx signalfd4 vmsplice splice tee
  readlinkat:dsxd newfstatat:dsxx fstat:dx sync: fsync:d fdatasync:d sync_file_range timerfd_create timerfd_settime
  timerfd_gettime utimensat:dsxx acct capget capset personality:x
  =93 exit:d exit_group:d waitid:ddxx set_tid_address:x unshare:x futex:xxdx set_robust_list:xd get_robust_list
  nanosleep:xx getitimer setitimer kexec_load init_module delete_module:sx timer_create timer_gettime
  timer_getoverrun timer_settime timer_delete clock_settime:dx clock_gettime:dx clock_getres:dx clock_nanosleep:dxxx
  syslog:dxd ptrace sched_setparam sched_setscheduler sched_getscheduler sched_getparam sched_setaffinity:ddx
  sched_getaffinity:ddx sched_yield: sched_get_priority_max sched_get_priority_min sched_rr_get_interval
  restart_syscall: kill:dd tkill:dd tgkill:ddd sigaltstack:xx rt_sigsuspend:xd rt_sigaction:dxx rt_sigprocmask:dxx
  rt_sigpending rt_sigtimedwait rt_sigqueueinfo rt_sigreturn:
  =140 setpriority getpriority reboot setregid setgid:d setreuid setuid:d setresuid getresuid setresgid getresgid
  setfsuid setfsgid times:x setpgid:dd getpgid:d getsid:d setsid: getgroups setgroups uname:x sethostname:bd
  setdomainname getrlimit:dx setrlimit:dx getrusage:dx umask:x prctl getcpu gettimeofday:xx settimeofday adjtimex
  getpid: getppid: getuid: geteuid: getgid: getegid: gettid: sysinfo:x
  =180 mq_open mq_unlink mq_timedsend mq_timedreceive mq_notify mq_getsetattr msgget msgctl msgrcv msgsnd semget
  semctl semtimedop semop shmget shmctl shmat shmdt socket:dxd socketpair:dxdx bind:dxd listen:dd accept:dxx
  connect:dxd getsockname:dxx getpeername:dxx sendto:dbdx recvfrom:dxdx setsockopt:dddxd getsockopt:dddxx shutdown:dd
  sendmsg:dxx recvmsg:dxx readahead
  =214 brk:x munmap:xd mremap:xddx add_key request_key keyctl clone:xx execve:sxx mmap:xdxxdx fadvise64 swapon:sx
  swapoff:s mprotect:xdx msync:xdx mlock munlock mlockall munlockall mincore madvise:xdd remap_file_pages mbind
  get_mempolicy set_mempolicy migrate_pages move_pages rt_tgsigqueueinfo perf_event_open accept4:dxxx recvmmsg
  =258 riscv_hwprobe riscv_flush_icache wait4:dxxx prlimit64:ddxx fanotify_init fanotify_mark name_to_handle_at
  open_by_handle_at clock_adjtime syncfs:d setns sendmmsg process_vm_readv process_vm_writev kcmp finit_module:dsx
  sched_setattr sched_getattr renameat2:dsdsx seccomp getrandom:xdx memfd_create:sx bpf execveat:dsxxx userfaultfd
  membarrier mlock2 copy_file_range preadv2 pwritev2 pkey_mprotect pkey_alloc pkey_free statx:dsxxx io_pgetevents
  rseq:xdxx kexec_file_load
  =424 pidfd_send_signal io_uring_setup io_uring_enter io_uring_register open_tree move_mount fsopen fsconfig fsmount
  fspick pidfd_open clone3:xd close_range:ddx openat2:dsxd pidfd_getfd faccessat2:dsxx process_madvise epoll_pwait2`;

const XV6 = `
  =1 fork: exit:d wait:x pipe:x read:dxd kill:d exec:sx fstat:dx chdir:s dup:d getpid: sbrk:d sleep:d uptime:
  open:sx write:dbd mknod:sdd unlink:s link:ss mkdir:s close:d`;

const DEMO = `
  =1 exit:d write:bd key: spawn:sd fork: join:d yield: send:dd receive: grow:d sleep:d kill:d inspect:dx free:
  poweroff:d id:`;

function table(text: string): Map<number, { name: string; kinds: string }> {
  const calls = new Map<number, { name: string; kinds: string }>();
  let number = 0;
  for (const entry of text.trim().split(/\s+/)) {
    const [name, kinds = "xxx"] = entry.split(":");
    if (entry.startsWith("=")) number = Number(entry.slice(1));
    else calls.set(number++, { name, kinds });
  }
  return calls;
}

export const ABIS = { linux: table(LINUX), xv6: table(XV6), demo: table(DEMO) };
