"""Patterns for the words in a log's headers and cells. They only decide between columns that hold the same kind."""

END = {
    "origin": r"send|shipper|consignor|pick ?up|collect|source|\bsrc|\babs\b|nadaw|exp[ée]diteur|remite|mittente|"
    r"gönder|فرستنده",
    "destination": r"recei|recip|consignee|deliver|shipping|drop|\bdst|\bdest|odbior|empf|liefer|livr|ontvang|alıcı|"
    r"получ|گیرنده",
}
BILLING = r"\bbill|invoice|rechnung|fa[ck]tur|fatt?ura"
TOWN = r"city|town|\bort\b|stadt|ville|localit|ciudad|poblaci|plaats|miasto|miejscowo|şehir|город|شهر"
LAT = r"\blat|breite|enlem|широт|عرض"
LON = r"\blon|\blng|länge|boylam|долгот|طول"

PARCELS = r"parcel|piece|\bpcs\b|pack|pkg|carton|boxes|coll?i|paket|pacz|bulto|koli|мест|بسته|件数"
QUANTITY = r"\bqty|quantit|\bcount\b|stück|menge|anzahl|aantal|liczba|ilość|cantidad|adet|колич|تعداد|数量"
GOODS = r"item|arti[ck]|\bunits?\b|\bsku"  # of which a parcel may hold many
WEIGHT = r"weight|\bwe?g?t\b|gewicht|poids|peso|waga|\bmasa\b|ağırlık|vikt|вес|وزن|重量"
NOMINAL_WEIGHT = r"volum|\bdim|charge|\bbill|tax|gabaryt"

CANCELLED = r"cancel|\bvoid|storn|anul|annul|iptal|zruš|отмен|لغو|ملغ|ا?بطال|باطل|取消"
SERVICE = r"e[xk]s?pres|standar|econom|priorit|overnight|ground|next.?day|اکسپرس"
