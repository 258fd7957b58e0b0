import { BlockList, isIPv6 } from 'node:net'

const LOOPBACK = ['127.0.0.0/8', '::1']

/** The IPv4 ranges that IANA marks as not globally reachable, and multicast. */
const SPECIAL_IPV4 = rangesOf([
  '0.0.0.0/8',
  '10.0.0.0/8',
  '100.64.0.0/10',
  '127.0.0.0/8',
  '169.254.0.0/16',
  '172.16.0.0/12',
  '192.0.0.0/24',
  '192.0.2.0/24',
  '192.168.0.0/16',
  '198.18.0.0/15',
  '198.51.100.0/24',
  '203.0.113.0/24',
  '224.0.0.0/3',
])
const GLOBAL_IPV6 = rangesOf(['2000::/3'])
/** Inside the global range: for documentation, or tunnels that lead to any IPv4 address. */
const SPECIAL_IPV6 = rangesOf(['2001::/23', '2001:db8::/32', '2002::/16', '3fff::/20'])

/** Each entry is an address, a range such as `10.0.0.0/24`, or `loopback`. */
export function rangesOf(entries: readonly string[]): BlockList {
  const list = new BlockList()
  for (const entry of entries.flatMap((one) => (one === 'loopback' ? LOOPBACK : one))) {
    const [address = '', bits] = entry.split('/')
    if (bits === undefined) list.addAddress(address, familyOf(address))
    else list.addSubnet(address, Number(bits), familyOf(address))
  }
  return list
}

/** Whether the address is on the public internet, or among those that the operator has allowed. */
export function isReachable(address: string, allowed: BlockList): boolean {
  if (allowed.check(address, familyOf(address))) return true
  if (!isIPv6(address)) return !SPECIAL_IPV4.check(address, 'ipv4')
  return GLOBAL_IPV6.check(address, 'ipv6') && !SPECIAL_IPV6.check(address, 'ipv6')
}

function familyOf(address: string): 'ipv4' | 'ipv6' {
  return isIPv6(address) ? 'ipv6' : 'ipv4'
}
