// biome-ignore-all lint/suspicious/noTemplateCurlyInString: these are FreeMarker templates
import { expect, test } from 'vitest'
import { fillTemplate } from '../../src/modules/pdf/worker/template/fill.js'
import { Mistake } from '../../src/modules/pdf/worker/template/mistake.js'

const VARIABLES = {
  name: 'Jens',
  markup: '<b>"A" & \'B\'</b>',
  notes: 'a<b\nc',
  nothing: null,
  customer: { address: { city: 'Győr' }, 'vat-id': 'HU1' },
  fees: ['125', '166', '23'],
  none: [],
  count: 1234,
  price: 1234.5,
  exact: '12345678901234567890.125',
  paid: true,
  day: '2026-03-01',
  instant: '2026-07-01T22:05:09.120Z',
}

function fill(template: string, formats = {}) {
  return fillTemplate(template, VARIABLES, { locale: 'en-US', timeZone: 'UTC', ...formats })
}

function mistakeIn(template: string) {
  try {
    return `no mistake, but ${fill(template)}`
  } catch (error) {
    if (!(error instanceof Mistake)) throw error
    return `${error.code} in line ${error.line}: ${error.message}`
  }
}

test.each([
  ['${name} of ${customer.address.city}', 'Jens of Győr'],
  ['${customer["vat-id"]} ${fees[1]} ${fees?size} ${fees?last}', 'HU1 166 3 23'],
  ['${markup}', '&lt;b&gt;&quot;A&quot; &amp; &#39;B&#39;&lt;/b&gt;'],
  ['${markup?html}', '&lt;b&gt;&quot;A&quot; &amp; &#39;B&#39;&lt;/b&gt;'],
  ['${"<i>"?no_esc + notes}', '<i>a&lt;b\nc'],
  ['${notes?html?replace("\\n", "<br>")}', 'a&lt;b<br>c'],
  ['${absent!"-"}|${nothing!0}|${absent!}|${name!"-"}|${absent!nothing!name}', '-|0||Jens|Jens'],
  ['${(absent.a.b)!"-"} ${absent.a!"-"} ${(absent?upper_case)!"-"}', '- - -'],
  ['${name???c} ${nothing???c} ${(absent.a)???c}', 'true false false'],
  ['${none?has_content?c} ${absent?has_content?c} ${fees?has_content?c}', 'false false true'],
  ['<#list fees as fee>${fee?counter}:${fee}<#sep>, </#list>', '1:125, 2:166, 3:23'],
  ['<#list fees as f>${f_index}<#if f_has_next>+</#if></#list>', '0+1+2'],
  ['<#list none as x>${x}<#else>none</#list><#list absent! as x>${x}</#list>', 'none'],
  ['<#list customer.address as key, value>${key}=${value}</#list>', 'city=Győr'],
  ['<#list 1..2 as a><#list 0..<a as name>${a}${name} </#list></#list>${name}', '10 20 21 Jens'],
  ['<#if count lt 5>few<#elseif (count > 1000) && paid>many<#else>some</#if>', 'many'],
  ['<#if name != "Jens" || !paid>no<#else>yes</#if>', 'yes'],
  ['<#if absent?? && absent.a == 1>yes</#if>', ''],
  ['<#if fees[0] == 125 && day?date lt instant?datetime>yes</#if>', 'yes'],
  ['<#assign sum = 0><#list fees as fee><#assign sum += fee?number></#list>${sum}', '314'],
  ['a<#-- ${absent} <#if> -->b<#noparse>${c}</#noparse> $5 #1', 'ab${c} $5 #1'],
  ['${1.1 * 3} ${0.1 + 0.2} ${100.1 - 100} ${(1 + 2) * 3 % 4} ${-7 / 2}', '3.3 0.3 0.1 1 -3.5'],
  ['${paid?string("yes", "no")} ${paid?then(name, absent)}', 'yes Jens'],
  ['${name?upperCase} ${7?left_pad(3, "0")} ${fees?join("/")}', 'JENS 007 125/166/23'],
  ['${count} ${price} ${0.0000001} ${count?string.number}', '1234 1234.5 0.0000001 1,234'],
  ['${price?string("#,##0.00")} ${price?string["0"]} ${7?string("000")}', '1,234.50 1234 007'],
  ['${exact?string("0.00")}', '12345678901234567890.12'],
  ['${2.345?string("0.00;; roundingMode=halfUp")} ${0.256?string("0.#%")}', '2.35 25.6%'],
  ['${(-5)?string("0.0;(0.0)")} ${(-5)?string("$0")} ${(-0.001)?string("0.0")}', '(5.0) -$5 0.0'],
  ['${day?date} ${day?date?string.long}', 'Mar 1, 2026 March 1, 2026'],
  ['${instant?string("EEE, d MMM yy \'at\' h:mm:ss.SSS a")}', 'Wed, 1 Jul 26 at 10:05:09.120 PM'],
  [
    '${instant?datetime?string.iso} ${0?number_to_date?string.iso}',
    '2026-07-01T22:05:09Z 1970-01-01',
  ],
  ['<#setting locale="de_DE"><#setting number_format="#,##0.00">${price}', '1.234,50'],
  ['\uFEFF<#ftl output_format="HTML">a\r\nb', 'a\nb'],
])('%j gives %j', (template, expected) => {
  expect(fill(template)).toBe(expected)
})

test('numbers and dates follow the locale, the currency and the time zone', () => {
  const german = { locale: 'de', currency: 'EUR', timeZone: 'Europe/Berlin' }
  expect(fill('${price} ${price?c} ${price?string.currency} ${1?string("0 ¤")}', german)).toBe(
    '1234,5 1234.5 1.234,50\u00a0€ 1 €',
  )
  expect(fill('${instant?string("d. MMMM yyyy HH:mm XXX")}', german)).toBe(
    '2. Juli 2026 00:05 +02:00',
  )
  expect(fill('${day?string("d MMMM")}, ${day?string("MMMM")}', { locale: 'ru' })).toBe(
    '1 марта, март',
  )
})

test('a date without a zone is the same day everywhere', () => {
  const template = '${day?string("dd.MM.")} ${"2026-03-01T00:30"?string("dd HH:mm")}'
  expect(fill(template, { timeZone: 'America/Los_Angeles' })).toBe('01.03. 01 00:30')
})

test.each([
  ['a\r\n\r\n${customer.phone}', 'missing_variable in line 3: customer.phone has no value'],
  ['${nothing}', 'missing_variable in line 1: nothing has no value'],
  ['<#list fees as f>\n${f}\n${fe}</#list>', 'missing_variable in line 3: fe has no value'],
  ['<#if !paid>\n<#elseif late>\n</#if>', 'missing_variable in line 2: late has no value'],
  ['${customer.constructor}', 'missing_variable in line 1: customer.constructor'],
  ['${toString}', 'missing_variable in line 1: toString'],
  ['${name.length}', 'type in line 1: in name.length, expected an object'],
  ['${fees}', 'in fees, expected a text, a number or a date, but found a list'],
  ['<#if name></#if>', 'expected true or false, but found the text "Jens"'],
  ['${1 / 0}', 'Is a divisor 0?'],
  ['${"01.03.2026"?date}', 'expected a date such as 2026-03-01'],
  ['${"2026-02-30"?date}', 'expected a date such as 2026-03-01'],
  ['${day?string("DD.MM.YYYY")}', 'DD means nothing in the date format'],
  ['${price?string("money")}', '"money" is not a number format'],
  ['${price?string.currency}', 'needs the option currency'],
  ['<#setting time_zone="Mars">', 'not a known time_zone'],
  ['${name?eval}', 'syntax in line 1: ?eval is not a supported built-in'],
  ['\n<#include "other.html">', 'syntax in line 2: <#include> is not supported'],
  ['\n<#if paid>\n</#list>', 'syntax in line 3: expected </#if> for the <#if> of line 2'],
  ['</#if>', '</#if> belongs to no directive'],
  ['${name', 'expected }, but found the end'],
  ['<#-- a', 'a comment has no -->'],
  ['<#if count > 1>a</#if>', '> ends the tag'],
  ['<#list 1..1000000 as i></#list>', 'too_large in line 1: a range may have 100000'],
  ['<#assign a = "x"><#list 1..40 as i><#assign a = a + a></#list>', 'more than 32000000'],
])('%j is refused', (template, expected) => {
  expect(mistakeIn(template)).toContain(expected)
})

test('depth is refused before it can exhaust the stack', () => {
  expect(mistakeIn('<#if paid>'.repeat(5000))).toContain('nested more than 100')
  expect(mistakeIn(`\${${'('.repeat(5000)}`)).toContain('nested more than 100')
  expect(mistakeIn(`\${1${'+1'.repeat(5000)}}`)).toContain('more than 500 parts')
})

test('a template with any one character missing gives a text or a mistake, and nothing else', () => {
  const whole =
    '<#list fees as f><#if (f?number > 99) && f??>${f?string("0.0")!"-"}<#else>${day?date?string["d M"]}</#if></#list>'
  for (let place = 0; place < whole.length; place++) {
    expect(mistakeIn(whole.slice(0, place) + whole.slice(place + 1))).toMatch(/^no mistake|line 1/)
  }
})
