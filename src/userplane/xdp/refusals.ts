import { codeOf, InputError, messageOf } from '../../base/errors.js';

const PRIVILEGE = 'it needs CAP_NET_RAW, CAP_NET_ADMIN and CAP_BPF; grant them, or run as root';
const OLD_KERNEL = 'the kernel lacks it; use Linux 5.10 or later, with CONFIG_XDP_SOCKETS';
const OTHER_PROGRAM =
  'another XDP program is attached to it; stop its owner, or remove it with "ip link set dev NAME xdp off"';
const DRIVER_MTU =
  'its driver refuses XDP at this MTU or with these offloads; lower the MTU, on a veth at both ends';

/** Causes and remedies, by the system call and its error, or by the error alone. */
const EXPLANATIONS: Readonly<Record<string, string | undefined>> = {
  EPERM: PRIVILEGE,
  EACCES: PRIVILEGE,
  ENOSYS: OLD_KERNEL,
  EAFNOSUPPORT: `${OLD_KERNEL}, and under systemd allow AF_XDP in RestrictAddressFamilies`,
  'XDP_UMEM_REG ENOBUFS':
    'its frames exceed the limit on locked memory; grant CAP_IPC_LOCK, ' +
    'or raise "ulimit -l" by 11 MiB for each queue (21 MiB above an MTU of 1770)',
  'bind EBUSY': 'another AF_XDP socket holds one of its queues; stop the program that owns it',
  'BPF_LINK_CREATE EBUSY': OTHER_PROGRAM,
  'BPF_LINK_CREATE EEXIST': OTHER_PROGRAM,
  'BPF_LINK_CREATE ERANGE': DRIVER_MTU,
  'BPF_LINK_CREATE ENOTSUP': DRIVER_MTU,
  'BPF_LINK_CREATE EINVAL': `${DRIVER_MTU}; or else ${OLD_KERNEL}`,
  'BPF_LINK_CREATE ENOSPC':
    'it has fewer receive queues than its peer has transmit queues; match them with "ethtool -L"',
};

/** Runs a step of setting up an interface, and turns its failure into a refusal with a cause and a remedy. */
export function explainingFailure<Result>(name: string, step: () => Result): Result {
  try {
    return step();
  } catch (error) {
    const code = codeOf(error);
    if (code === undefined && !(error instanceof InputError)) throw error;
    const [call] = messageOf(error).split(':');
    const explanation = EXPLANATIONS[`${call} ${code}`] ?? EXPLANATIONS[`${code}`];
    throw new InputError(
      `cannot use AF_XDP on ${name}: ${explanation?.replace('NAME', name) ?? messageOf(error)}`,
    );
  }
}
