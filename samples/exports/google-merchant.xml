<?xml version="1.0" encoding="UTF-8"?>
<rss version="2.0" xmlns:g="http://base.google.com/ns/1.0">
  <channel>
    <title>Nordfaden</title>
    <link>https://shop.example</link>
    <item>
      <g:id>shirt-s</g:id>
      <g:item_group_id>shirt</g:item_group_id>
      <title>Linen Shirt</title>
      <description><![CDATA[<p>Woven in Görlitz.</p>]]></description>
      <link>https://shop.example/shirt?size=s&amp;color=sand</link>
      <g:image_link>https://shop.example/linen-1.jpg</g:image_link>
      <g:shipping>
        <g:country>DE</g:country>
        <g:price>4.95 EUR</g:price>
      </g:shipping>
      <g:price>59.00 EUR</g:price>
      <g:availability>out of stock</g:availability>
      <g:product_type>Clothing &gt; Shirts</g:product_type>
      <g:color>Sand</g:color>
      <g:size>S</g:size>
    </item>
    <item>
      <g:id>12E3</g:id>
      <title>Café Mug</title>
      <link>https://shop.example/mug</link>
      <g:image_link>https://shop.example/mug-1.jpg</g:image_link>
      <g:additional_image_link>https://shop.example/mug-2.jpg</g:additional_image_link>
      <g:additional_image_link>https://shop.example/mug-3.jpg</g:additional_image_link>
      <g:price>14.30 EUR</g:price>
      <g:sale_price>12.90 EUR</g:sale_price>
      <g:availability>in_stock</g:availability>
      <g:gtin>04012345000017</g:gtin>
      <g:brand>Tonwerk</g:brand>
    </item>
    <item>
      <g:id>shirt-m</g:id>
      <g:item_group_id>shirt</g:item_group_id>
      <title>Linen Shirt</title>
      <link>https://shop.example/shirt?size=m</link>
      <g:image_link>https://shop.example/linen-2.jpg</g:image_link>
      <g:price>1299.00 EUR</g:price>
      <g:availability>preorder</g:availability>
      <g:color>Blue #2</g:color>
      <g:size>M</g:size>
    </item>
  </channel>
</rss>
