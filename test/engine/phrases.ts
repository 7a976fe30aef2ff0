/** Product phrases of our own making. Each is combined with others, to give a few hundred a language. */
const lines = (text) => text.split('\n').map((line) => line.trim());

const GERMAN = lines(`Kaffeemaschine mit Milchaufschäumer
  Espressomaschinen für Anfänger und Könner
  Akku-Bohrschrauber GSR 18V-55, inkl. 2×4,0 Ah
  Damen-Regenjacke "Nordwind" (wasserdicht, Gr. 38/40)
  Fußballschuhe in Übergröße 47½
  Küchenwaage bis 5 kg – auf 0,1 g genau
  Kuechenmaschine mit Edelstahlschuessel
  GROSSE STRASSENKARTE; GROẞE AUSWAHL
  Ein praktischer Esstisch aus Eiche, 160x90cm
  Hersteller: Müller & Söhne GmbH & Co. KG
  Crème-brûlée-Förmchen, 6 Stück
  4K-Anzeige mit HDR10+ und Wi-Fi 6E
  Teppich 2,5 m² für 1.299,00 €
  <p class="text">Sch&ouml;ne Gr&#252;&szlig;e&nbsp;aus K&ouml;ln</p><br/>
  Baumwoll-T-Shirt, 100% Bio, z.B. für's Büro
  Quelle, Feuer, Bauern und blaue Statuen
  Oelfilter, Aerosol und Poesiealbum
  Kinderfahrradhelm mit Rücklicht™
  USB-C-auf-HDMI2.1-Adapter
  Ergebnisse und Zeugnisse der Prüfungen
  Gartenstühle,Klapptische;Sonnenschirme
  Weihnachtsbaumständer 🎄 mit Wassertank
  Art.-Nr. 0815_4711/A, siehe www.shop.example
  Ka\u0308sereibe und Sche\u00adren`);

const ENGLISH = lines(`Men's running shoes with cushioned soles
  Canon PowerShot-SX70 HS, 20.3 MP
  Women’s waterproof jackets and trousers
  iPhone15ProMax 256GB (refurbished)
  The knives are sharpened by hand
  Children's wooden building blocks, ages 3+
  27" 4K UHD monitor, 3840×2160 @ 144Hz
  Café-style crêpe maker for naïve cooks
  O'Neill wetsuit 5/4mm – it's warm!
  X1A45Z replacement batteries
  Generously sized, beautifully finished skies
  <ul><li>Dishwasher-safe</li><li>BPA &amp; lead free</li></ul>
  Black+Decker® 1/2-in. drill, $49.99
  ABC-12345-X
  USB3.0 hub w/ 7 ports, a < b > c
  Levi's 501 Original W32/L34
  C++ and C# for the U.S.A. market
  ★ 1,000-piece jigsaw_puzzle ✓
  İstanbul ΟΔΟΣ Москва 東京タワー
  no-name 👍🏽 organic teas 🇬🇧`);

const combined = (phrases) =>
  phrases.flatMap((first, at) => [
    first,
    ` ${first.toUpperCase()}\t`,
    ...[' ', ', ', '-', '.', '/', ':', '_', ''].map(
      (glue, step) => first + glue + phrases[(at + step + 1) % phrases.length],
    ),
  ]);

export const PHRASES = { de: combined(GERMAN), en: combined(ENGLISH) };
